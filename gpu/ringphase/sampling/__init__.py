"""Where the field is read: in the far field, or by a probe in some poses."""
