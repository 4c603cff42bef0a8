import os

import pytest
from postgres_server import postgres_programs, postgres_server


@pytest.fixture(scope="session")
def postgres_address():
    if not postgres_programs():
        if os.environ.get("REQUIRE_POSTGRES"):
            pytest.fail("PostgreSQL is required, and is not installed")
        pytest.skip("PostgreSQL is not installed, so its tests were skipped: apt-get install postgresql")
    with postgres_server() as address:
        yield address


@pytest.fixture
def postgres(postgres_address):
    """A connection to an empty database."""
    import psycopg

    with psycopg.connect(postgres_address, autocommit=True) as connection:
        yield connection
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
