"""The tuned numbers of the default method, each with its meaning.

`modmap.settings.plan` has those that `--preset` and `--shape` choose. A pair is a range over which an effect
fades in or out, so that no small change of the network flips a decision.
"""

# The backbone

# Each node keeps so many of its links at full weight, or the root of the number of nodes if that is less.
BACKBONE_LINKS = 10
# It fades in between these mean degrees, in multiples of that number.
BACKBONE_DEGREES = (1.6, 2.1)
# A node's other links together keep at most this share of the weight of those that stay.
FAINT_SHARE = 0.1
# Shared neighbours are counted among a sample of about so many for each node, which bounds the cost of a hub.
NEIGHBOUR_SAMPLE = 128
# If fewer than this share of the links are in a triangle, paths of three links rank them.
FEWEST_TRIANGLES = 0.25
# The number of random directions that estimate those paths.
PATH_DIRECTIONS = 128

# Implied links

# Each node is also pulled by up to so many unlinked nodes, with up to this multiple of its own links' pull.
IMPLIED_PER_NODE, IMPLIED_PULL = 10, 0.3
# It gives half of that if their scores together exceed that of the next best node by this much.
HALF_LEAD = 0.01
# A walk takes no step with a lower chance than this, which bounds the cost of a hub.
LEAST_STEP = 1 / 128
# The likeliest path to a node counts with this share, since one shared neighbour can be chance.
LIKELIEST_PATH = 0.3
# They fade out between these sizes of the network. They order only a node's nearest few dozen, which
# matters less in a larger map.
IMPLIED_NODES, IMPLIED_LINKS = (30_000, 60_000), (1_500_000, 3_000_000)

# Modules and regions

# `auto` gives Infomap no more links than this: it is serial, and 10 times as slow as contraction.
INFOMAP_LINKS = 10_000
# Sweeps of local moving at each level of the contraction, and over the single nodes at the end.
SWEEPS, REFINING_SWEEPS = 5, 2
# Contraction stops once a sweep moves, or a level merges, less than this share of the nodes.
SETTLED = 0.02
# The driver sees no more groups of nodes than this, but for those of small components. More modules
# are grouped on the workers first, with so many sweeps at each level.
MOST_GROUPS, GROUPING_SWEEPS = 50_000, 3
# A group of more members than this at one level is taken apart into stars.
MOST_IN_GROUP = 500
# The driver takes about this many links between modules, and at least the strongest few of each module.
MODULE_LINKS, FEWEST_MODULE_LINKS = 200_000, 12
# Where it takes the single nodes, it takes so many of their links. Those often tie, so a cut would be blind.
NODE_LINKS = 1_000_000
# The search for regions is repeated as often as this much work allows, within these limits. A search costs
# one unit for each link of each group, and so many for the group itself.
REPEAT_BUDGET, REPEATS, GROUP_WORK = 4_000_000, (10, 32), 8
# A repeat weakens this share of the links between modules. Of those between single nodes, see `HIDDEN_SHARE`.
SHAKEN_SHARE = 0.3
# Two nodes share a region if this share of the repeats keep them together. The later ones are tried until the
# regions' modularity falls short of a repeat's, Q, by no more than the given multiple of Q(1 − Q).
QUORUMS, MODULARITY_SPENT = (0.5, 0.33, 0.2, 0.1, 0.05), 0.1
# The sweeps at each level of the consensus, which ends once a level joins less than this share of its groups.
CONSENSUS_SWEEPS, FEW_JOINED = 4, 0.15
# The most sweeps of single nodes between regions. They end once at most one in so many wishes to move.
SETTLING_SWEEPS, AT_REST = 10, 2000
# Where there is a backbone, a node moves only to a region that has this share of its strength beyond chance.
# One with thousands of links has nearly the share of chance everywhere, and the backbone is the better guide.
SETTLING_MARGIN = 0.2
# Regions are shreds below this mean Jaccard index with a repeat's. They are many if two random nodes share
# one less than once in so many times.
SHREDS, MANY_REGIONS = 0.4, 80
# Groups of such regions are sought so often. They take their place if they come again with this index, and
# keep this share of their modularity.
REPEATS_ABOVE, CLEAR_ABOVE, KEPT_ABOVE = 5, 0.98, 0.85
# Shreds with less than this modularity may hide a few large groups, which a relaxation then looks for.
FAINT_MODULARITY = 0.6
# With less than this, regions of modules count as shreds however well the repeats agree.
POOR_MODULARITY = 0.4
# The relaxation's sweeps; its cells of similar nodes; and the most sweeps in which nodes settle afterwards.
RELAXING_SWEEPS, CELLS, RELAXED_SETTLING = 80, 256, 30
# On hidden links, its vectors and then its regions must beat chance by so many standard errors. The
# regions must also gain this share of those links.
RELAXED_DEVIATIONS, RELAXED_GAIN = 3, 0.03
# They must also gain so many times as much as the shreds do. With a smaller lead, they may be arbitrary
# unions of real small groups, or cuts through a cloud, and must come again with this Jaccard index.
RELAXED_LEAD, RELAXED_STABILITY = 1.5, 0.7
# They are then made anew from their own modules, at most so often, while modularity gains this share.
SHARPENING_TURNS, SHARPER = 3, 0.002
# Groups of many regions, and the regions that `--regions` asks for, hold at most this share of the nodes.
LARGEST_REGION = 1 / 3
# A region with less than this share of the nodes of the usual node's region joins a neighbour.
CRUMB = 0.02
# Components with less than this share of the nodes have one region together.
SMALL_COMPONENT = 0.02
# A part of the hierarchy with more modules than this is divided further.
MODULES_IN_PART = 12

# Trust

# The share of the links that a twin, or a repeat on single nodes, does without.
HIDDEN_SHARE = 0.05
# A twin repeats its search less often, by this factor.
TWIN_EFFORT = 0.7
# The evidence is about so many hidden links at least, or all links in turn; and at most the second.
HIDDEN_LINKS = (2000, 10_000)
# With fewer links that can be hidden, as in a tree, there is no test.
FEWEST_HIDDEN = 12
# Hidden links must beat chance at this level, of a bound that is some ten times the true chance. It gets
# stricter between these numbers of findings, since a few dozen links can hardly reach a strict one.
SIGNIFICANCE, FEW_FINDINGS = (0.05, 0.001), (50, 200)
# They must also gain this share of the way from chance to 1.
LEAST_EXCESS = 0.005
# The same two for a clear verdict.
CLEAR_SIGNIFICANCE, CLEAR_EXCESS = 0.01, 0.1
# With less than this share of firm borders, a network is a continuum, such as a mesh.
FIRM_BORDERS = 0.3
# A clear verdict also needs regions of this mean stability, and this product of it and that share.
CLEAR_STABILITY, CLEAR_BORDERS = 0.55, 0.28
# Nodes are sorted into so many classes to see how many stay in the twin. Each class starts with so many
# imagined nodes that do as their score says, which matters only in a small network.
CONFIDENCE_CLASSES, IMAGINED_NODES = 20, 10

# How flat a network is

# Its dimension is measured on balls of up to so many nodes and hops, around so many nodes of each component.
BALL_NODES, BALL_HOPS, BALLS = 1000, 40, 64
# Smaller components count as small worlds.
FEWEST_NODES_FOR_DIMENSION = 16
# Meshes and roads have a dimension near 2, and a network stops counting as flat between these.
FLAT_DIMENSIONS = (2.4, 3.3)
# A small world can have this mean flatness by chance.
CHANCE_FLATNESS = 0.2
# Between these, hop distances stop saying where a module belongs, and say only how remote it is.
SPATIAL_DIMENSIONS = (3.5, 6.0)
# No ball counts as growing faster than this.
HIGHEST_DIMENSION = 10.0

# Placing

# The radius of each level's layout, over the root of its number of parts.
PLACING_RADIUS_SCALE = 0.25
# The iterations of a level, between 1,000 and 10,000 parts.
PLACING_ITERATIONS = (70, 25)
# The top level grows from this share of its radius, so that its regions can pass one another.
PLACING_START_SCALE = 0.05
# That fades out between these numbers of regions. So many would collapse, and leave their strays in a ring.
GROWING_REGIONS = (200, 1000)
# A small world is sketched on its finest level of up to so many parts, by walks from its largest regions.
SKETCH_PARTS, SKETCH_WALKS = 1000, 64
# A walk's chance to start anew and its steps; and the share of chance below which it counts as not arriving.
SKETCH_WALK, SKETCH_FLOOR = (0.05, 20), 0.01
# The pull of each part to its place in the sketch. With more, the map comes again better and is less true.
SKETCH_PULL = 0.6
# Links within a region pull so many times as hard, which keeps the region in one piece.
COHESION = 3
# All links pull with this share of what the loss says. With more, a level clumps and its strays fly off.
PLACING_ATTRACTION = 0.85
# Sweeps that turn a part's children towards their neighbours in other parts.
TURNING_SWEEPS = 6
# Children start within this share of their parent's area, and nodes within this share of their module's.
CHILD_SCATTER, NODE_SCATTER = 0.7, 0.3
# Smaller components have no shape that descent would miss.
FEWEST_GROUPS = 4
# Every component has distances to this many landmarks. Those of few hops have `bfs.SEARCHES`.
LANDMARKS = 64
# A hop costs a pass over all links, so large networks get fewer. Longer ones are measured on their groups.
HOP_BUDGET, MOST_HOPS = 10_000_000, (32, 200)
# Hops serve a component if the searches find the first share of it, and they stop at the second. They
# give up on one where a quarter of the hops found less than the third.
FOUND_ENOUGH, FOUND_ALL, HOPELESS = 0.95, 0.999, 0.02
# Where nearly all nodes are neighbours, only the weights tell near from far.
FEWEST_MEAN_HOPS = 2
# The links, and the pairs, on which the cost of a sweep of stress majorisation is measured.
CLOSENESS_SAMPLE = 30_000

# The descent

# A node's votes, its pull in all, grow with this power of its degree plus the mean degree. Leaves that pull
# as hard as other nodes crowd out their hub's other neighbours.
VOTES_POWER = 0.35
# At most so many links count. A hub with thousands is tied to every part, and would draw them together.
VOTING_LINKS = 200
# Votes and implied links fade in between these sizes of a component. In a smaller one, a reader follows each
# link.
SMALLEST_INFERRED = (100, 400)
# A small world's final radius over the root of its size. It gives each neighbourhood a place of its own.
WIDE = 3.0
# In a flat network, the radius follows from links of about this length. The similarity's width is 1.
FLAT_LINK_LENGTH = 1.55
# Its links also have a linear spring. This one is the weakest whose force never falls as a link grows, so the
# mesh cannot tear. A stronger repulsion balances it.
FLAT_LEAST_SPRING, FLAT_REPULSION = 1 / 8, 1.9
# The modules of a flat network get this share of the pull to their anchors, and start at
# this share of the radius.
FLAT_ANCHOR_WEIGHT, FLAT_START_SCALE = 0.3, 0.7
# A small world starts at this share of its radius. At the second, every link pulls like a spring.
START_SCALE, GATHERING_SCALE = 0.025, 0.005
# The map grows between these shares of the iterations.
GROWTH = (0.15, 0.75)
# The iterations, between 3,000 and 100,000 nodes. In a small network they cost next to nothing.
ITERATIONS = (300, 60)
LEARNING_RATE, MOMENTUM = 0.3, 0.75
# A node that is flung beyond so many radii would be pulled too weakly to return, and is held back.
WALL = 2.5
# An anchor pulls a node with at most about this share of its links' force. Long links are weak, and a node
# that has no others would be dragged off the map.
ANCHOR_LIMIT = 0.25
# While the map grows, this shift keeps nodes with the same neighbours from meeting exactly.
JITTER = 0.003
# Repulsion rises to this multiple during the last steps. They are too few to move the modules, and enough to
# part the leaves of a hub and other nodes that would hide one another.
UNFOLDING_REPULSION, UNFOLDING_STEPS = 1.4, 20
# That undoes some of the order that implied links give. With them, a network without leaves gets only this.
IMPLIED_UNFOLDING = 1.1
# The iterations between two checkpoints.
ROUND = 20
# The best of several tries is fine-tuned for this share of their iterations.
FINE_TUNING = 0.5
# An iteration costs as much for one node as for this many links.
NODE_WORK = 50
# Below this much work, a chunk takes less time than its scheduling.
LEAST_CHUNK_WORK = 150_000

# Updates

# Repulsion in a finished map. It keeps the leaves apart, and does not yet swell the modules.
REFINING_REPULSION = 1.15
# A held node moves at most so many radii, plus so many times the share that has changed, up to a limit.
IDLE_MOVE, MOVE_FOR_CHANGE, FARTHEST_HELD_MOVE = 0.02, 2, 0.1
# That holds for a node if at most this share of its links' weight has changed. From the second, it enters
# anew.
BARELY_CHANGED, UPROOTED = 0.25, 0.6
# Once this share of the links has changed in all, an update is checked against a fresh map.
UNCHECKED_CHANGE = 0.06
# It needs this share of each of that map's scores. A user's start is kept with less, since it was asked for.
TRUE_ENOUGH, TRUE_ENOUGH_START, COMPACT_ENOUGH = 0.935, 0.85, 0.8
# If it has less, its modules are placed anew, moving at most the first of these in radii, and then the
# second.
REARRANGING_MOVES = (0.1, 0.7)
# A start with less than this share of a fresh map's connected-closeness says nothing about the links.
TELLING_START = 0.35
# The standard errors that a node, and a group of nodes, must gain to leave a region. A group needs more,
# since a search chose it among very many. The later pairs are tried until the regions have the given share of
# the modularity of fresh ones.
CLEAR_MOVES, KEPT_REGIONS = ((1.5, 6), (0.5, 1.5), (0, 0)), 0.92
# Links come in bunches, so no group's evidence counts as more than so many independent ones.
TELLING_LINKS = 2500
# One group's move can make another's clear. There are at most so many rounds.
GROUP_ROUNDS = 3
# A module is new if less than this share of its nodes is known. So many nodes in such modules get room.
NEW_MODULE, SMALLEST_NEW_LAND = 0.2, 50
# Nodes farther than this from every known one enter beside any node of their component.
ENTERING_HOPS = 30
# Two modules are the same if each is the other's best match, with at least this Jaccard index.
SAME_MODULE, SAME_REGION = 0.3, 0.12
# Updated modules can merge and trade nodes, but never split, so a search from scratch competes
# with them now and then. It must be clearly better, since it reshuffles the ids.
SEARCH_EVERY = 10
CLEARLY_SHORTER = 0.995
# A difference this small is noise, even in a score that is itself small.
SCORE_NOISE = 0.002
# Smaller components have no shape worth the placing of the whole network.
SHAPELESS = 20
# Room for a new community is sought in so many directions.
LAND_DIRECTIONS = 48

# Barnes-Hut trees

# Up to so many nodes, a tree costs more than the pairs that it saves.
EXACT_NODES = 500
# Between these sizes, the last share of the iterations that repel by a tree over all nodes falls to nothing.
# Modules of a larger network overlap too little for that tree to improve its map.
POLISH_NODES, POLISH = (10_000, 100_000), 0.4
# Modules of a flat network are strips and patches that touch, which centroids stand for badly. It keeps that
# tree up to sizes that are so many times as large.
FLAT_POLISH_FACTOR = 20
# The push of other modules' centroids is renewed every so many steps. That of a node's own module, in each.
FAR_FIELD_STEPS = 4
# A tree serves more steps as the map grows past these shares of its radius, since nodes overtake less.
REBUILD_SCALES, REBUILD_EVERY = (0.15, 0.4), (1, 2, 5)
# A tree over nodes is built whole at every worker, so even `--preset best` does without it beyond this size.
TREE_NODES = 2_000_000

# Finishing

# No two nodes share a square of this side, as a share of the radius over the root of the size.
SPACING = 0.2
# The margin around a component, as a share of the radius scale. Lone nodes end twice that apart.
PACKING_MARGIN = 0.35
# Components whose radii differ by less than this factor get slots of one size.
SLOT_RATIO = 1.15
# The block's height over its width, while the main component is high enough for that.
PACKING_ASPECT = 2.5
