"""The API keeps an element's long name whole."""

NAME = ("Upkeep of the quay, " * 200)[:3999] + "."


def test_a_long_name_goes_in_and_comes_out(api, budget):
    address = f"systems/{budget.pk}/dimensions/{budget.dimensions.first().pk}/elements"
    added = api("admin", "POST", address, {"name": NAME}, status=201)
    assert len(added["code"]) < 60
    assert NAME in [element["name"] for element in api("admin", "GET", address)["results"]]
    api("admin", "POST", address, {"name": NAME + "x"}, status=400)
