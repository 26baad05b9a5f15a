"""The reverse job: excitations whose power pattern lies within a mask. All of it runs on the host."""
