"""The flags of every command that draws birds."""

import argparse

from flocking._cli.options import count


def add_bird_flags(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--colour", "--color", metavar="BY", help="heading, shell, opacity or speed")
    add("--trail", type=count, metavar="K", help="draw each bird's path over the last K frames")
