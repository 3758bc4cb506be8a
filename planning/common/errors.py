"""What services raise. Pages and the API each turn these into a response in one place."""


class Refusal(Exception):
    """A request that cannot be carried out. The message is for the user."""

    status = 400
    code = "invalid"


class Invalid(Refusal):
    pass


class Forbidden(Refusal):
    status = 403
    code = "forbidden"


class NotFound(Refusal):
    """Also raised for what exists but is not the user's to see."""

    status = 404
    code = "not_found"


class Outdated(Refusal):
    """Somebody else acted first."""

    status = 409
    code = "outdated"
