from rusa_tui.cli import main

main()
