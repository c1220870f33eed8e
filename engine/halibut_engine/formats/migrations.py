"""Bringing a project of an older format up to date, without changing what its runs mean."""

from halibut_engine.project import Project


def upgraded(project: Project, format_version: int) -> Project:
    return project
