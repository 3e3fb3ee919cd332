from tests.cli.conftest import cloop  # noqa: F401
