from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checking alone, count too."""
    graph = grimp.build_graph("wayfix_sim", "wayfix_hw", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "wayfix_sim.replay" in imports["wayfix_sim.cli.replay"]  # imported inside a function
    TopologicalSorter(imports).prepare()  # raises CycleError, which names the circle
