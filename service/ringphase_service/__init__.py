"""Files, jobs, HTTP and the command line around the engine. Nothing here is a public Python API."""
