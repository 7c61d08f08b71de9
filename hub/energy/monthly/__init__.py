"""Publishing and delivering the monthly information, whose figures a rules plugin works out."""
