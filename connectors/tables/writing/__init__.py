"""Tables that we hand out, as CSV or as workbooks."""
