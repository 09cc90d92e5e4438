"""Chains whose rates are a sum of Kronecker products, and what can be done without their matrix."""

from mcsolve.kronecker.assembly import assemble, assemble_rows
from mcsolve.kronecker.model import Kronecker, Term
from mcsolve.kronecker.reader import read_kronecker

__all__ = ["Kronecker", "Term", "assemble", "assemble_rows", "read_kronecker"]
