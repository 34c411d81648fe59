#!/bin/sh
# Installed as /usr/local/bin/agc. Run as anyone else, a command would leave files in the data
# folder that the service cannot write.
umask 027
exec sudo -u agc env AGC_CONFIG=/etc/agc/agc.toml /opt/agc/venv/bin/agc "$@"
