"""The payload formats of SCADA-to-MQTT bridges. docs/bridges.md has the rulings."""
