"""A contest of the TSO's figures, as a draft for a person to sign (ANRE Order 127/2021)."""
