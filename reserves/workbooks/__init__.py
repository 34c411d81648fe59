"""The daily workbook of available energy, and the monthly annex of realised reserves."""
