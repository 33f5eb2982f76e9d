"""Japan's open data services: a module for each, over the one client in `web`.

`places.resolve` turns a name into a place, `folder.fetch_folder` fetches it, and `health.check` tries each service.
"""
