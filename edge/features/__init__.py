"""Feature kernels, one module a family. Each defines an ``Extractor`` (see ``base``)."""
