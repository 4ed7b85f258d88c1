$schema: https://json-schema.org/draft/2020-12/schema
description: One scenario. docs/workflow.md has examples.
type: object
required: [methods]
additionalProperties: false
$defs:
  method:
    # In brackets is what a method is told: the true number of edges, the number h of latent
    # variables, and the size k of a group. A refit is the estimators' local search, with h fixed.
    enum:
      - omega_raw # The optimum of l1 + Omega, with all its atoms (edges, h, k).
      - omega # That optimum, consolidated to h atoms (edges, h, k).
      - trace_eigen # l1 + trace, with eigenvectors up to the effective rank as loadings (edges, h).
      - trace_varimax # Its h eigenvectors, rotated and cut to k (edges, h, k).
      - trace_exchange # l1 + trace, consolidated as omega is and at its penalties (edges, h, k).
      - refit_omega # From omega (edges, h, k).
      - refit_trace # From the rotated trace fit (edges, h).
      - refit_factor # From principal factors (h).
      - refit_grown # From no latent variable, adding one at a time (h).
      - automatic # LatentGraphicalModel with its defaults.
      - network # LatentNetwork with its defaults.
      - glasso # The graphical lasso of the correlations (edges).
      - factor_analysis # scikit-learn's, rotated and cut as trace_varimax is (h, k).
      - gglasso # GGLasso's default model selection. Skipped unless it is installed.
      - gglasso_fixed # Its solver at the scenario's alpha and beta. Likewise.
      - ceiling # The refit from the truth (everything).
  range: # A correlation, or the ends of a range of them.
    type: [number, array]
    exclusiveMinimum: -1
    exclusiveMaximum: 1
    items: {type: number, exclusiveMinimum: -1, exclusiveMaximum: 1}
    minItems: 2
    maxItems: 2
properties:
  format_version: {const: 1, default: 1}
  description: {type: string, default: ""} # A caption.

  # Generated data; docs/synthetic.md describes the generators. flat, signed and wishart need
  # n_variables and n_samples. mixed needs n_variables alone, and by default gives each graph its
  # rows_above_noise.
  n_variables: # Only the mixed generator takes a range.
    type: [integer, array]
    minimum: 3
    items: {type: integer}
    minItems: 2
    maxItems: 2
  graph: {enum: [tree, erdos_renyi, chains, none], default: tree}
  edge_probability: {type: number, minimum: 0, maximum: 1, default: 0.01} # For erdos_renyi.
  groups: {type: array, items: {type: integer, minimum: 1}, default: []} # Sizes of consecutive groups.
  overlap: {type: integer, minimum: 0, default: 0} # The members that neighbours share.
  generator: {enum: [flat, signed, wishart, linked, nested, misspecified, mixed], default: flat}
  loading_norm: {type: number, exclusiveMinimum: 0, default: 0.7} # Of a column of U under flat.
  n_samples: {type: integer, minimum: 3}

  # linked, nested and misspecified need groups and n_samples. They take these keys, as make_linked
  # and its kin do, in place of graph, edge_probability, overlap and loading_norm. Any n_variables
  # beyond the groups belong to no cause.
  loading: {$ref: "#/$defs/range", default: [0.5, 0.8]}
  correlation: {$ref: "#/$defs/range"}
  links: {enum: [all, tree], default: all}
  cross_share: {type: number, minimum: 0, maximum: 1, default: 0}
  n_edges: {type: integer, minimum: 0, default: 0}
  facet_size: {type: integer, minimum: 1, default: 4} # nested: the least size of a facet.
  facet_loading: {$ref: "#/$defs/range", default: [0.7, 0.85]}
  minor_share: {type: number, minimum: 0, exclusiveMaximum: 1, default: 0.1}

  # Data from files, in place of all generated data. Paths start at the project's root, and may hold
  # {seed}. Without a truth, a method that must be told something needs n_latent, k, alpha or beta.
  data: {type: string, minLength: 1}
  truth: {type: string, minLength: 1}

  # Fits
  methods: {type: array, items: {$ref: "#/$defs/method"}, minItems: 1, uniqueItems: true}
  n_latent: {type: integer, minimum: 0} # Told to all methods, the estimators included.
  # A size for Omega. A list, or weighted for all sizes, gives each the weight sqrt(k / p).
  # By default it is the true size, or weighted if the sizes differ.
  k:
    anyOf:
      - {type: integer, minimum: 1}
      - {const: weighted}
      - {type: array, items: {type: integer, minimum: 1}, minItems: 1, uniqueItems: true}
  # Of the convex fits. Without alpha and beta, a search of rough fits finds the least penalties
  # with the true edge count and rank. The reported fit starts cold, so its edges can miss by
  # several percent.
  loss: {enum: [score_matching, taylor, likelihood], default: score_matching}
  alpha: {type: number, exclusiveMinimum: 0}
  beta: {type: number, exclusiveMinimum: 0}
  tol: {type: number, exclusiveMinimum: 0, default: 1.0e-5}

  # Repetition
  seeds: # A count, from 0, or a list.
    type: [integer, array]
    minimum: 1
    items: {type: integer, minimum: 0}
    minItems: 1
    uniqueItems: true
    default: [0]
  seed_limits: # Fewer seeds for a slow method, as in {gglasso: 2}.
    type: object
    propertyNames: {$ref: "#/$defs/method"}
    additionalProperties: {type: integer, minimum: 1}
    default: {}
  vary: # Lists of values for one or two keys. Every combination is a setting.
    type: object
    propertyNames:
      enum:
        - n_variables
        - graph
        - edge_probability
        - overlap
        - generator
        - loading_norm
        - n_samples
        - loading
        - correlation
        - links
        - cross_share
        - n_edges
        - facet_size
        - facet_loading
        - minor_share
        - n_latent
        - k
        - loss
        - alpha
        - beta
    additionalProperties: {type: array, minItems: 1, uniqueItems: true}
    maxProperties: 2
    default: {}
  draws_per_job: {type: integer, minimum: 1, default: 20} # Settings times seeds.
