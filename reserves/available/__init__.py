"""Energy available for balancing (TEL-07.VI ECH-DN/19)."""
