"""One iteration of the descent, with its Barnes-Hut trees and its optimiser."""
