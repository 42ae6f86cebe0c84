"""What users' scripts and saved models rely on. Add to it; never rename or remove."""

from tests.test_surface import RELEASES


def processing_surface(user):
    provider = user.core.QgsApplication.processingRegistry().providerById("nhlp")
    found = {}
    for algorithm in provider.algorithms():
        parameters = algorithm.parameterDefinitions()
        names = {each.name() for each in [*parameters, *algorithm.outputDefinitions()]}
        found[algorithm.id()] = " ".join(sorted(names))
        # A choice is stored by its position.
        for each in parameters:
            if each.type() == "enum":
                found[f"{algorithm.id()} {each.name()}"] = " | ".join(each.options())
    return found


def test_processing_ids_parameters_and_choices(qgis):
    today = qgis(processing_surface)
    for release in RELEASES:
        assert today.items() >= release["processing"].items()
