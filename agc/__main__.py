from agc.cli import main

main()
