apiVersion: v2
name: onward
description: Token broker and control plane for delegation chains
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: '>=1.27.0-0'
