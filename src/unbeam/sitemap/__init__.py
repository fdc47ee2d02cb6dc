"""A site's blockage, learned from many sweeps."""

from unbeam.sitemap.estimate import Layer
from unbeam.sitemap.model import SiteMap
from unbeam.sitemap.observation import Observation

__all__ = ["Layer", "Observation", "SiteMap"]
