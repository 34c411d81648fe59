"""The pages, and the server that holds them. They only read, in threads of their own."""
