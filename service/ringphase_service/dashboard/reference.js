// Without `validatorUrl: null`, Swagger UI sends the schema's address to an outside service.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null, defaultModelsExpandDepth: 0 });
