"""Tables, figures and exports. They read the views and compute no science."""
