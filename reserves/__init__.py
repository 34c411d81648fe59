"""The periodic procedures: available energy, realised reserves and FCR qualification."""
