# Written by `coopswarm compose`. Start it with: docker compose [-f FILE] up --build
# The results appear under runs/, or in --out. To try bad links, set any of these first:
#   COOPSWARM_DELAY=5  COOPSWARM_LOSS=0.3  COOPSWARM_TICK=10ms
services:
  launcher:
    build: "."
    image: coopswarm
    pull_policy: build
    init: true
    user: root
    command: [python, "-P", "-m", launcher.deploy.container, paper, "--bind=0.0.0.0:7700"]
    working_dir: "/work"
    volumes: [".:/work", 'secret:/secret']
    security_opt: [label=disable]
    environment:
      COOPSWARM_DELAY: "${COOPSWARM_DELAY:-}"
      COOPSWARM_LOSS: "${COOPSWARM_LOSS:-}"
      COOPSWARM_TICK: "${COOPSWARM_TICK:-}"
      COOPSWARM_EXPERIMENT_0: |
        [graph]
        nodes = ["1", "2", "3", "4"]
        edges = [
            ["1", "2"],
            ["1", "3"],
            ["2", "3"],
            ["3", "4"],
        ]
        weights = "laplacian"
        kappa = 0.75

        [bandit]
        kind = "gaussian"
        arms = 10
        mean_center = 75.0
        mean_spread = 25.0
        sigma = 30.0
        minimize = false

        [policy]
        name = "coop-ucb2"
        gamma = 1.01
        eta = 0.1
        f = "sqrt-log"

        [network]
        delay = 0
        loss = 0.0
        duplicate = 0.0
        talk_every = 1
        latency = "0s"
        jitter = "0s"
        consensus = "swap"

        [run]
        rounds = 500
        trials = 5000
        seed = 0
        trace = false
        report = true
        encrypt = false
        kill = []
        max_restarts = 3
  oracle:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, oracle, "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-1:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=1", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-2:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=2", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-3:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=3", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-4:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=4", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
volumes:
  secret: {}
