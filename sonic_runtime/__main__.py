from sonic_runtime.cli import main

main()
