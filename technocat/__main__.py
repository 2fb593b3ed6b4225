from technocat.cli import main

main()
