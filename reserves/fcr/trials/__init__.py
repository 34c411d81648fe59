"""The five tests of the procedure, and the job that runs one on a file."""
