"""Realised against contracted reserves (TEL-11.05 and PO-06/54:2025)."""
