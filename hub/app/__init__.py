"""The application: settings, plugins, translations, and the data folder that features take."""
