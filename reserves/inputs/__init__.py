"""Units, declarations and contracts, read and checked. Powers come out as whole watts."""
