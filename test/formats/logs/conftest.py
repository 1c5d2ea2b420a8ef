from flight_fixtures import flight, plain, square  # noqa: F401
