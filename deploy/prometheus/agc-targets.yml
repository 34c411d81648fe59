# Add a hot standby here.
- targets: ["127.0.0.1:9464"]
