"""Secondary regulation energy and reserves for the Romanian and Moldovan grids."""
