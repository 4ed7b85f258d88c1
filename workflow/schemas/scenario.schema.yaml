$schema: https://json-schema.org/draft/2020-12/schema
description: One scenario. docs/workflow.md explains each key.
type: object
required: [methods]
additionalProperties: false
$defs:
  method:
    enum:
      - omega_raw
      - omega
      - trace_eigen
      - trace_varimax
      - trace_exchange
      - refit_omega
      - refit_trace
      - refit_factor
      - refit_grown
      - automatic
      - network
      - glasso
      - factor_analysis
      - gglasso
      - gglasso_fixed
      - ceiling
  range: # A correlation, or the ends of a range of them.
    type: [number, array]
    exclusiveMinimum: -1
    exclusiveMaximum: 1
    items: {type: number, exclusiveMinimum: -1, exclusiveMaximum: 1}
    minItems: 2
    maxItems: 2
properties:
  format_version: {const: 1, default: 1}
  description: {type: string, default: ""}

  # Generated data
  n_variables: # Only the mixed generator takes a range.
    type: [integer, array]
    minimum: 3
    items: {type: integer}
    minItems: 2
    maxItems: 2
  graph: {enum: [tree, erdos_renyi, chains, none], default: tree}
  edge_probability: {type: number, minimum: 0, maximum: 1, default: 0.01}
  groups: {type: array, items: {type: integer, minimum: 1}, default: []}
  overlap: {type: integer, minimum: 0, default: 0}
  generator: {enum: [flat, signed, wishart, linked, nested, misspecified, mixed], default: flat}
  loading_norm: {type: number, exclusiveMinimum: 0, default: 0.7}
  n_samples: {type: integer, minimum: 3}

  # Generated factor models
  loading: {$ref: "#/$defs/range", default: [0.5, 0.8]}
  correlation: {$ref: "#/$defs/range"}
  links: {enum: [all, tree], default: all}
  cross_share: {type: number, minimum: 0, maximum: 1, default: 0}
  n_edges: {type: integer, minimum: 0, default: 0}
  facet_size: {type: integer, minimum: 1, default: 4}
  facet_loading: {$ref: "#/$defs/range", default: [0.7, 0.85]}
  minor_share: {type: number, minimum: 0, exclusiveMaximum: 1, default: 0.1}

  # Data from files
  data: {type: string, minLength: 1}
  truth: {type: string, minLength: 1}

  # Fits
  methods: {type: array, items: {$ref: "#/$defs/method"}, minItems: 1, uniqueItems: true}
  n_latent: {type: integer, minimum: 0}
  k:
    anyOf:
      - {type: integer, minimum: 1}
      - {const: weighted}
      - {type: array, items: {type: integer, minimum: 1}, minItems: 1, uniqueItems: true}
  loss: {enum: [score_matching, taylor, likelihood], default: score_matching}
  alpha: {type: number, exclusiveMinimum: 0}
  beta: {type: number, exclusiveMinimum: 0}
  tol: {type: number, exclusiveMinimum: 0, default: 1.0e-5}

  # Repetition
  seeds:
    type: [integer, array]
    minimum: 1
    items: {type: integer, minimum: 0}
    minItems: 1
    uniqueItems: true
    default: [0]
  seed_limits:
    type: object
    propertyNames: {$ref: "#/$defs/method"}
    additionalProperties: {type: integer, minimum: 1}
    default: {}
  vary:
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
  draws_per_job: {type: integer, minimum: 1, default: 20}
