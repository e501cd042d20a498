"""The experiments of Bonafini and Oudet's paper, solved and drawn for docs/gallery.md."""
