"""Compile all kernels ahead, as when building an image."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="report no progress")


def run(quiet: bool) -> None:
    from modmap.precompile import compile_all

    compile_all(quiet=quiet)
    print("the kernels are compiled for this kind of CPU")
