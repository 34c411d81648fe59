"""What a person does with results: report on them, reconcile them, and have them explained."""
