"""Where the field is read: in the far field, on a plane, or by probes anywhere."""
