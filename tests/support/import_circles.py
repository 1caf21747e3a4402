"""An import-linter contract: no file imports itself, by however long a way.

The built-in `acyclic_siblings` compares whole folders. It refuses two folders whose files form no
circle, and misses a circle that runs through an `__init__.py`.
"""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from importlinter import Contract, ContractCheck, output


class NoImportCircles(Contract):
    def check(self, graph, verbose, **_):
        importers = {
            module: sorted(graph.find_modules_that_directly_import(module))
            for module in sorted(graph.modules)
        }
        try:
            TopologicalSorter(importers).prepare()
        except CycleError as error:
            steps = [
                graph.get_import_details(importer=importer, imported=imported)[0]
                for importer, imported in pairwise(error.args[1])
            ]
            return ContractCheck(kept=False, metadata={"steps": steps})
        return ContractCheck(kept=True)

    def render_broken_contract(self, check):
        output.print_error("These imports form a circle. Remove one, and look again for others:")
        for step in check.metadata["steps"]:
            line = f"- {step['importer']} -> {step['imported']} (line {step['line_number']})"
            output.print_error(line, bold=False)
