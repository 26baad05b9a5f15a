"""Tables as people save them: text, xlsx and MAT, into named columns."""
