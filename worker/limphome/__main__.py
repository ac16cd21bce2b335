from limphome.cli.main import main

main(prog_name="limphome")
