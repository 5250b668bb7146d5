from tests.study.clusters import client, nowhere

__all__ = ["client", "nowhere"]
