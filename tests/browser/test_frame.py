from tests.browser.checks import assert_accessible, assert_fits_a_phone


def test_a_member_lands_on_their_systems(visit, budget, people):
    page = visit(people.physics_head)
    assert_accessible(page)
    assert_fits_a_phone(page)
    page.get_by_role("link", name="Small budget").click()
    assert page.get_by_role("navigation", name="System").is_visible()
