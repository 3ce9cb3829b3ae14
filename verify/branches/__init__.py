"""Problems with kinks or complementarity pairs, studied on their smooth branches."""
